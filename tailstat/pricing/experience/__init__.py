"""Experience rating: from a listing of large claims to next year's claims."""

from tailstat.moved import old_names

__getattr__ = old_names(__name__)
