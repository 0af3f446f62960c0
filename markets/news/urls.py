from django.urls import path

from markets.news import views

urlpatterns = [
    path("market/messages/", views.message_list, name="market-messages"),
    path("market/messages/new/", views.post_message, name="market-message-new"),
    path("market/messages/<int:pk>/", views.message_detail, name="market-message"),
    path("market/messages/<int:pk>/correct/", views.post_message, name="market-message-correct"),
]
api_urlpatterns = [path("public/messages/", views.MessagesView.as_view())]
