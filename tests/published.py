"""Published figures, as printed. Each is good to half a unit of its last digit."""

from decimal import Decimal

# Table 1 of Abhishek, Boon and Mandjes, "Generalized gap acceptance models for unsignalized
# intersections": the capacity of Example 2 in veh/h, by impatience and major flow.
TABLE_1_APPROXIMATION = {
    ("1.0", 250): "646.2",
    ("1.0", 500): "466.4",
    ("1.0", 750): "328.9",
    ("1.0", 1000): "225.8",
    ("0.9", 250): "652.8",
    ("0.9", 500): "491.0",
    ("0.9", 750): "377.8",
    ("0.9", 1000): "298.9",
}
TABLE_1_SIMULATION = {
    ("1.0", 250): "647.2",
    ("1.0", 500): "467.7",
    ("1.0", 750): "330.0",
    ("1.0", 1000): "226.5",
    ("0.9", 250): "653.7",
    ("0.9", 500): "491.5",
    ("0.9", 750): "378.0",
    ("0.9", 1000): "299.0",
}

# Worked examples of the Highway Capacity Manual, 7th edition, as quoted in the tests of the open-source
# transportations-library. Major flow, critical headway, follow-up time, potential capacity:
HCM_CAPACITIES = [(280, "4.2", "2.29", "1238"), (880, "6.5", "3.59", "308"), (150, "7.1", "3.4", "845")]
# From the same source. Major flow, critical gap, Adams' delay in seconds:
ADAMS_DELAYS = [(1700, "12.5", "761"), (850, "6", "7.2")]


def rounds_to(value, printed):
    """Whether the value lies within half a unit of the printed figure's last digit."""
    figure = Decimal(printed)
    return abs(Decimal(str(value)) - figure) <= Decimal(5).scaleb(figure.as_tuple().exponent - 1)
