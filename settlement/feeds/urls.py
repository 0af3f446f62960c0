from django.urls import path

from settlement.feeds import views

urlpatterns = [path("feeds/", views.feed_list, name="feeds")]
api_urlpatterns = [path("feeds/", views.FeedsView.as_view())]
