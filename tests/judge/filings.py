"""Figures that labs printed in public filings. Each address is that of the filing."""

from typing import NamedTuple


class Filing(NamedTuple):
    """One filed figure, with its inputs. `follows` is False where the filing's own inputs do not give it."""

    rule: str
    frequency_mhz: float
    power: str
    separation_mm: float
    gain_dbi: float | None
    quantity: str  # "value", "rounded" or "threshold_mw"
    printed: str
    follows: bool = True
    exposure: str = "body"


# Where a filing prints no frequency or no distance, 2480 MHz and 5 mm stand here.
FILINGS = [
    # https://device.report/m/64a521294f5b6870cf6c90ecc971dde5fd9af4e6c19605608bad7bc9a8c6fbfa
    Filing("kdb447498-v06", 2412, "7.94 mW", 5, None, "value", "2.467"),
    # https://manuals.plus/m/a56a3dfbe0c8f0ae4f0cd0b274d6117b805b8d709efd55ec0a9f3214e330b224
    Filing("kdb447498-v06", 2441, "0.40 mW", 5, None, "value", "0.125"),
    Filing("kdb447498-v06", 2440, "0.063 mW", 5, None, "value", "0.197", follows=False),
    # https://fcc.report/FCC-ID/2AHAS-XBA91007/4201743
    Filing("kdb447498-v06", 2402, "1.925 dBm", 5, None, "value", "0.483"),
    Filing("kdb447498-v06", 2441, "2.474 dBm", 5, None, "value", "0.552"),
    Filing("kdb447498-v06", 2480, "3.174 dBm", 5, None, "value", "0.654"),
    # https://fcc.report/FCC-ID/ZNFHBSS80/3157154
    Filing("kdb447498-v06", 2480, "3 mW", 5, None, "value", "0.945"),
    Filing("kdb447498-v06", 2480, "3 mW", 5, None, "threshold_mw", "9.525"),
    # https://fcc.report/FCC-ID/ZNFHBS510/3337549
    Filing("kdb447498-v06", 2480, "2 mW", 5, None, "value", "0.63"),
    # https://fccid.ai/document/bc41361829be65f7045da50c1b82612b6343e772ce11fe51997b1aee634237a0
    Filing("kdb447498-v06", 433.92, "7 mW", 5, None, "rounded", "0.9"),
    # https://fccid.ai/document/8601f051718e7d0f8852c9b491ea077381b697d957ef2b3aad264538b4a06ea3
    Filing("kdb447498-v06", 2480, "3.92 mW", 5, None, "value", "1.23"),
    Filing("kdb447498-v06", 2480, "1.63 mW", 5, None, "value", "0.51"),
    # https://device.report/m/b7539b92fa91e006c74a4292561bdf29652d9bc364d553a7f74c239b35d261cc
    Filing("kdb447498-v06", 2402, "2.9874 mW", 5, None, "value", "0.926"),
    Filing("kdb447498-v06", 2441, "2.9526 mW", 5, None, "value", "0.923"),
    Filing("kdb447498-v06", 2480, "2.4049 mW", 5, None, "value", "0.757"),
    # https://fcc.report/FCC-ID/2ALR9-KDL-BT1703B/4277229
    Filing("kdb447498-v06", 2480, "4.539 mW", 5, None, "value", "1.430"),
    # https://fcc.report/FCC-ID/2AR2S-SHB4205/4199181
    Filing("kdb447498-v06", 2441, "1.25 mW", 5, None, "value", "0.39"),
    # https://fcc.report/FCC-ID/2ALJXP3/4257524
    Filing("kdb447498-v06", 2480, "0.53 mW", 5, None, "value", "0.86", follows=False),
    # https://fcc.report/FCC-ID/YRWCRONE/3223223
    Filing("kdb447498-v06", 2400, "2.4 mW", 5, None, "value", "0.74"),
    # https://fcc.report/FCC-ID/MG3-R32140B/3973468
    Filing("kdb447498-v06", 2442, "5.04 mW", 5, None, "value", "1.57"),
    Filing("kdb447498-v06", 2442, "0 dBm", 50, None, "threshold_mw", "96"),
    Filing("kdb447498-v06", 2442, "0 dBm", 50, None, "threshold_mw", "240", exposure="extremity"),
    # https://fcc.report/FCC-ID/OU9LS102-H/3290235
    Filing("kdb447498-v06", 2402, "0 dBm", 5, None, "threshold_mw", "9.7"),
    Filing("kdb447498-v06", 2440, "0 dBm", 5, None, "threshold_mw", "9.6"),
    Filing("kdb447498-v06", 2480, "0 dBm", 5, None, "threshold_mw", "9.5"),
    # https://fcc.report/FCC-ID/PQN44548RX2G4/2604424
    Filing("kdb447498-v06", 2470, "1.539 mW", 5, 0, "threshold_mw", "9.54"),
    # https://fcc.report/FCC-ID/BY34817-24GG/3896470
    Filing("kdb447498-v06", 2480, "0.04 mW", 5, 0, "threshold_mw", "9.53"),
    # https://fcc.report/FCC-ID/BWY-MHA50/3560829
    Filing("kdb447498-v06", 2480, "2 mW", 5, 2, "threshold_mw", "9.53"),
    # https://fccid.io/2AA2X-1500011824/RF-Exposure-Info/RF-exposure-4202494
    Filing("kdb447498-v06", 100, "0.000001786487 mW", 50, None, "threshold_mw", "474.3"),
    # https://device.report/m/dedb2cb1ab648973a8797f4afa3d5110a2889026d94f3a9721b482e4af0a16fc
    Filing("fcc-1.1307", 2480, "1.11 mW", 5, -0.58, "threshold_mw", "2.72"),
    # https://fcc.report/FCC-ID/XXMJN5189M16/4304587
    Filing("fcc-mpe", 2405, "108.8930093 mW", 200, 2, "value", "0,034334"),
    # https://fcc.report/FCC-ID/2AQSN-A19-WCC/4059121
    Filing("fcc-mpe", 2480, "52.24 mW", 200, 1.2, "value", "0.0137"),
    # https://fcc.report/FCC-ID/2AL3B-ESP-M/3413972
    Filing("fcc-mpe", 2412, "19.95262 mW", 200, 1.0, "value", "0.00445", follows=False),
    # https://fcc.report/FCC-ID/X2U-SHAMU-M2M/1292097
    Filing("fcc-mpe", 824.7, "248.31 mW", 200, 0.8, "value", "0.0494", follows=False),
    Filing("fcc-mpe", 1900, "252.93 mW", 200, 3.0, "value", "0.0504", follows=False),
]
