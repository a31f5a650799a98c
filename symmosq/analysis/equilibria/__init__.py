"""Where does the model come to rest, and for which parameters?"""
