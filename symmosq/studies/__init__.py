"""The five studies: what each prints, what symmosq gets, and the reports that compare the two."""
