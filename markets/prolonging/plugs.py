from markets.activation.views.orders import ORDER_ACTIONS
from markets.prolonging import views

ORDER_ACTIONS.append(views.order_actions)
