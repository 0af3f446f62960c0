from django.urls import path

from markets.transfers import api
from markets.transfers.views import accounts, forms, requests

urlpatterns = [
    path("transfers/", requests.transfers, name="transfers"),
    path("transfers/new/", forms.new, name="transfer-new"),
    path("transfers/<int:pk>/", requests.detail, name="transfer"),
    path("obligations/ledger/", accounts.ledger, name="ledger"),
    path("obligations/carried/", accounts.statement, name="statement"),
]
api_urlpatterns = [
    path("transfers/", api.TransfersView.as_view()),
    path("transfers/<int:pk>/", api.TransferView.as_view(), name="api-transfer"),
    *(path(f"transfers/<int:pk>/{name}/", view.as_view()) for name, view in api.STEPS.items()),
    path("obligations/ledger/", api.LedgerView.as_view()),
    path("obligations/carried/", api.StatementView.as_view()),
]
