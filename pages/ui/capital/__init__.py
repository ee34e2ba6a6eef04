"""The Basel capital page's tabs, inputs and drill-down."""
