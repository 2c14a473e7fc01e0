"""What each page shows. A page is a template, what it is drawn from, and a key that changes when that does."""
