"""Every input of a price. A feature declares its own in a file, and adds one line here."""

from tailstat.pricing.inputs import expenses, exposure, histories, listing, quote, treaty

# Under the headings of `tailstat price --help`, which may repeat.
PANELS = (
    ("Listing", listing.LISTING),
    ("Selection", listing.SELECTION),
    ("Treaty", treaty.TREATY),
    ("Treaty", expenses.EXPENSES),
    ("Each year", treaty.YEARS_TABLE),
    ("Each year", listing.EACH_YEAR),
    ("Claim histories", histories.HISTORIES),
    ("Fit", listing.FIT),
    ("Exposure rating", exposure.EXPOSURE),
    ("Quote", quote.QUOTE),
    ("Quote", quote.BESIDE),
    ("Output", treaty.REPORT),
)

INPUTS = {one.name: one for _, declared in PANELS for one in declared}
