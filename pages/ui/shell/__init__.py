"""What surrounds every page: navigation, the sidebar and a lesson under way."""
