"""The builders of every table of results. The terminal, the page and the reports only draw what these return."""
