"""The First-to-default page's tabs, inputs and live player."""
