"""Which of a part's generated defects a bench and a flow catch."""
