"""The formulas of Sections II and III, each tried as printed."""
