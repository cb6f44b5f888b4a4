"""One reading of a lab's table, with all that its row says of it."""

from dataclasses import dataclass
from operator import attrgetter

from labrig.documents import values
from labrig.model.record import Finding, assume
from labrig.model.tune_up import TuneUp

# What two figures and their total can lose by being printed to one decimal.
PRINTED_DB = 0.101


@dataclass(slots=True)
class TableRow:
    place: str
    title: str = ""
    caption: str = ""  # the nearest line above it that may name its band
    radio: str = ""
    mode: str = ""
    where: values.Where = ()
    frequency_settled: bool = False
    declares_only: bool = False
    has_power_column: bool = False
    power_dbm: float | None = None
    tune_up: TuneUp | None = None
    distance_mm: float | None = None
    gain_dbi: float | None = None
    detector: str | None = None
    simulated: bool = False
    radiated: str = ""  # what its powers were given as; they are EIRP until the gain is taken off
    gain_is_assumed: bool = False
    range_is_assumed: bool = False  # a field strength was taken as at 3 m
    loss_db: float = 0.0  # printed beside it, and not applied
    eirp_dbm: float | None = None  # printed beside a conducted power
    # What the lab filed, and what it may have worked that out from.
    printed_mw: str = ""
    filed_result: str = ""
    filed_unit: str = ""  # of a power density
    filed_ratio: str = ""
    filed_limit: str = ""
    filed_limit_unit: str = ""
    filed_distance_mm: float | None = None
    filed_gain_dbi: float | None = None
    other_powers_dbm: tuple[float, ...] = ()
    duty: float = 1.0
    antenna: str = ""  # a name, EACH or TOTAL
    is_of_several: bool = False  # its antenna's cell says so
    chains: int | None = None
    described_as: str = ""
    combine: str | None = None  # where the table says
    beamforming_db: float = 0.0
    directional_gain_dbi: float | None = None
    tune_up_is_total: bool = False

    def copy(self) -> "TableRow":
        """Quicker than `replace`, which a long table notices."""
        return TableRow(*_FIELDS(self))

    @property
    def powers_dbm(self) -> tuple[float, ...]:
        """Its reading and its tune-up maximum, as far as it has them."""
        return (
            *(() if self.power_dbm is None else (self.power_dbm,)),
            *((self.tune_up.max_dbm,) if self.tune_up else ()),
        )


_FIELDS = attrgetter(*TableRow.__slots__)


def assume_once(findings: list[Finding], code: str, message: str) -> None:
    """Add an assumption once, though each row of a table may give the same cause."""
    finding = assume(code, message)
    if finding not in findings[-20:]:
        findings.append(finding)
