"""What holds along every orbit?"""
