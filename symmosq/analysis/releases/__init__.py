"""How large must a release be, and where does a start lead?"""
