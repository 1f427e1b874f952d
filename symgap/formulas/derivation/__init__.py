"""`derive`: from the transforms in `symgap.symbolic` to a formula with named parts."""
