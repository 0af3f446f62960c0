from django.urls import path

from markets.documents import api, views

urlpatterns = [
    path("messages/", views.message_list, name="messages"),
    path("messages/send/", views.send, name="message-send"),
    path("messages/<int:pk>/", views.message_detail, name="message"),
]
api_urlpatterns = [
    path("documents/", api.DocumentsView.as_view()),
    path("documents/next/", api.NextView.as_view()),
    path("documents/<int:pk>/", api.DocumentView.as_view(), name="api-document"),
]
