"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Device = Annotated[Path, Argument(metavar="DEVICE", help="The device file.")]
Source = Annotated[Path, Argument(metavar="SOURCE", help="A run, a device file, or a lab's PDF, Word file or table.")]
DeviceOption = Annotated[Path | None, Option("--device", metavar="DEVICE", help="Judge under this device file.")]
Bench = Annotated[str, Option("--bench", metavar="BENCH", help="The bench file, or sim for the virtual bench.")]
Serial = Annotated[str | None, Option(metavar="ID", help="The unit's serial number.")]
Channels = Annotated[str | None, Option(metavar="lmh|all", help="Low, middle and high (the default), or all.")]
Only = Annotated[str | None, Option(metavar="TEXT", help="Only the modes whose radio or name contains this.")]
Rules = Annotated[
    list[str] | None,
    Option(
        "--rule",
        metavar="ID",
        help="Judge under this rule; repeatable. kdb447498-v06, fcc-1.1307, fcc-mpe, rss102-i6, en62479, en62311, "
        "fcc-15.247, fcc-15.407, rss247, en300328 or en301893.",
    ),
]
Separation = Annotated[str | None, Option(metavar="DISTANCE", help='Judge at this separation, like "5 mm".')]
Exposure = Annotated[str | None, Option(metavar="body|extremity", help="1-g or 10-g SAR.")]
Gain = Annotated[str | None, Option("--gain", metavar="DBI", help='Judge with this antenna gain, like "2 dBi".')]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="HEADING=NAME", help='What a table\'s column holds, like "Pout=power_dbm"; repeatable.'),
]
Frequency = Annotated[
    str | None, Option(metavar="RANGE", help='For rows that give no frequency, like "2402-2480 MHz".')
]
Pages = Annotated[str | None, Option(metavar="12-14", help="Take a PDF's tables from these pages only.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Strict = Annotated[bool, Option("--strict", help="A pass that rests on any assumption is incomplete.")]
