"""Word's Symbol font, whose signs lie in a private range of Unicode."""

_SIGNS = {0xB1: "±", 0xA3: "≤", 0xB3: "≥", 0x70: "π", 0x6D: "μ", 0xB4: "×", 0xB0: "°", 0xD6: "√", 0x53: "Σ"}
_TABLE = {
    0xF000 + code: _SIGNS.get(code, chr(code) if code < 0x40 or code == 0x7E else " ") for code in range(0x20, 0x100)
}
_TABLE |= {0xAD: "-", 0xFFFE: "-", 0x02: "-"}  # a hyphen at a line's end; lost, it could be a minus sign


def readable(text: str) -> str:
    return " ".join(text.translate(_TABLE).split())
