"""How fast does a front travel, and do patterns form?"""
