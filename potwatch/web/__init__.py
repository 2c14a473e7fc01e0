"""The web app. Its pages are the static site's, and each of its actions is one call of `Plant`."""
