"""`tailstat joint`: the joint tail of two parts of a claim."""

from functools import partial
from typing import Any

from tailstat.cli import options, values
from tailstat.cli.flags import Flag, command

_JOINT = {
    "Claims": [
        Flag("DATA", "DATA", "A file with a row for each claim."),
        Flag("--loss", "COLUMN", "The first part: the loss."),
        Flag("--alae", "COLUMN", "The second part, such as the expenses. No limit caps it."),
        options.LIMIT,
        options.MISSING,
        Flag("--accept", "LIST", "Findings that are right as they are.", values.listed, list[str]),
    ],
    "Answers": [
        options.layers('Cost a layer, such as "1m xs 1m", on each basis for ALAE. Repeatable.'),
        Flag("--next-limit", "AMOUNT", "The policy limit to answer under.", values.amount),
        Flag("--level", "LEVEL", "Where the joint tail starts. Default: 0.8.", values.probability),
        options.CONFIDENCE,
        options.GATES,
        options.SEED,
    ],
    **options.OUTPUT,
    **options.FILE,
}


@command("joint", "Fit two parts of a claim together, such as a loss and its expenses.", _JOINT)
def _joint(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.joint import build_joint_report

    deliver(partial(build_joint_report, data, **settings), [data], whole=True, **output)
