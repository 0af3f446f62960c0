from django.urls import path

from markets.documents import api, transparency, views

urlpatterns = [
    path("messages/", views.message_list, name="messages"),
    path("messages/send/", views.send, name="message-send"),
    path("messages/<int:pk>/", views.message_detail, name="message"),
]
api_urlpatterns = [
    path("documents/", api.DocumentsView.as_view()),
    path("documents/next/", api.NextView.as_view()),
    path("documents/<int:pk>/", api.DocumentView.as_view(), name="api-document"),
    path("public/mfrr-prices.xml", transparency.PricesView.as_view(), name="mfrr-prices-xml"),
    path("public/mfrr-volumes.xml", transparency.VolumesView.as_view(), name="mfrr-volumes-xml"),
]
