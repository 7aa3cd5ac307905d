"""Virtual population analysis: numbers and F worked backward from the catch at age."""
