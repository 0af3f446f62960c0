from django.urls import path

from sandbox.whatif import views

urlpatterns = [path("sandbox/what-if/", views.what_if, name="what-if")]
