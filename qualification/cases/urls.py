from django.urls import path

from qualification.cases import views

urlpatterns = [
    path("cases/", views.queue, name="cases"),
    path("cases/<int:pk>/withdraw/", views.withdraw, name="case-withdraw"),
    path("cases/<int:pk>/take/", views.take, name="case-take"),
    path("cases/<int:pk>/complete/", views.complete, name="case-complete"),
    path("cases/<int:pk>/return/", views.send_back, name="case-return"),
    path("cases/<int:pk>/approve/", views.approve, name="case-approve"),
    path("cases/<int:pk>/refuse/", views.refuse, name="case-refuse"),
    path("cases/<int:pk>/letter.pdf", views.letter, name="case-letter"),
    path("evidence/<int:pk>/", views.evidence, name="evidence"),
]
