SECRET_KEY = "placeholder"
USE_TZ = True
INSTALLED_APPS = ["portal"]
