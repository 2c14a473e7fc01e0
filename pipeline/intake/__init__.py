"""Files to records: one way of reading tables, whatever form a plant delivers them in."""
