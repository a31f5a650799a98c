"""Life stages and mating once, solved by their structure."""
