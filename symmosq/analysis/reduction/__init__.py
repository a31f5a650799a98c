"""Which few equations decide the rest?"""
