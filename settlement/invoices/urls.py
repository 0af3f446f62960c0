from django.urls import path

from settlement.invoices import api, views

urlpatterns = [
    path("invoices/", views.invoice_list, name="invoices"),
    path("invoices/details/", views.details, name="invoice-details"),
    path("invoices/<int:pk>/", views.invoice_page, name="invoice"),
    path("invoices/<int:pk>/credit/", views.credit, name="invoice-credit"),
]
api_urlpatterns = [
    path("invoices/", api.InvoicesView.as_view()),
    path("invoices/<int:pk>.pdf", api.PdfView.as_view(), name="invoice-pdf"),
    path("invoices/<int:pk>.xml", api.EhfView.as_view(), name="invoice-xml"),
]
