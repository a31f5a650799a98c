"""Where does the picture change, as a parameter does?"""
