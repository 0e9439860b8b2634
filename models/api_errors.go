package models

// Why an API request is refused, in the order of the checks. The SNAP code for
// each is chosen at the edge.
var (
	ErrNoRoute           = Refuse(NotFound, "refusal.route")
	ErrMethod            = Refuse(Invalid, "refusal.method")
	ErrUnreadable        = Refuse(Invalid, "refusal.unreadable")
	ErrMissingField      = Refuse(Invalid, "refusal.missing_field")
	ErrMalformedField    = Refuse(Invalid, "refusal.malformed_field")
	ErrFirewall          = Refuse(Invalid, "refusal.firewall")
	ErrUnknownClient     = Refuse(Unauthenticated, "refusal.client")
	ErrAddress           = Refuse(Unauthenticated, "refusal.address")
	ErrClientCertificate = Refuse(Unauthenticated, "refusal.client_certificate")
	ErrTimestamp         = Refuse(Unauthenticated, "refusal.timestamp")
	ErrNoToken           = Refuse(Unauthenticated, "refusal.no_token")
	ErrToken             = Refuse(Unauthenticated, "refusal.token")
	ErrSignature         = Refuse(Unauthenticated, "refusal.signature")
	ErrCustomerToken     = Refuse(Unauthenticated, "refusal.customer_token")
	ErrNoCustomerToken   = Refuse(Unauthenticated, "refusal.no_customer_token")
	ErrGrant             = Refuse(Unauthenticated, "refusal.grant")
	ErrSuspended         = Refuse(Forbidden, "refusal.suspended")
	ErrNotGranted        = Refuse(Forbidden, "refusal.service")
	ErrScope             = Refuse(Forbidden, "refusal.scope")
	ErrRateLimit         = Refuse(Throttled, "refusal.rate")
	ErrOverloaded        = Refuse(Throttled, "refusal.overloaded")
	ErrExternalIDUsed    = Refuse(Conflict, "refusal.external_id")
	ErrOtherCustomer     = Refuse(Forbidden, "refusal.other_customer")
	ErrOutsideHours      = Refuse(Forbidden, "refusal.hours")
	ErrInconsistent      = Refuse(Conflict, "refusal.inconsistent")
	ErrAlreadyPaid       = Refuse(Conflict, "refusal.already_paid")
	ErrRefunded          = Refuse(Conflict, "refusal.refunded")
	ErrNoTopup           = Refuse(NotFound, "refusal.no_topup")
	ErrNoLink            = Refuse(NotFound, "refusal.no_link")
	ErrNoPackage         = Refuse(NotFound, "refusal.no_package")
	ErrSimulated         = Refuse(Unavailable, "refusal.simulated")
	ErrRestored          = Refuse(Unavailable, "refusal.restored")
	ErrTimeout           = Refuse(Unavailable, "refusal.timeout")
)

// The business refusals. Each is stored as a failed top-up, by its key.
var (
	ErrBelowMinimum      = Refuse(Forbidden, "refusal.minimum")
	ErrAboveMaximum      = Refuse(Forbidden, "refusal.maximum")
	ErrDailyLimit        = Refuse(Forbidden, "refusal.daily_limit")
	ErrMonthlyLimit      = Refuse(Forbidden, "refusal.monthly_limit")
	ErrUnknownCustomer   = Refuse(Forbidden, "refusal.customer_unknown")
	ErrWalletFrozen      = Refuse(Forbidden, "refusal.wallet_frozen")
	ErrWalletDormant     = Refuse(Forbidden, "refusal.wallet_dormant")
	ErrWalletClosed      = Refuse(Forbidden, "refusal.wallet_closed")
	ErrWalletFull        = Refuse(Forbidden, "refusal.wallet_balance")
	ErrWalletMonthly     = Refuse(Forbidden, "refusal.wallet_monthly")
	ErrWalletRefused     = Refuse(Forbidden, "refusal.wallet_refused")
	ErrWalletUnavailable = Refuse(Forbidden, "refusal.wallet_unavailable")
	ErrWalletFraud       = Refuse(Forbidden, "refusal.wallet_fraud")
	ErrSuspectedFraud    = Refuse(Forbidden, "refusal.fraud")
	ErrNoFunds           = Refuse(Forbidden, "refusal.funds")
)

// WalletRefusals is those that a wallet can give for an order. The others are
// about the partner, which no wallet knows.
var WalletRefusals = []*Error{
	ErrBelowMinimum,
	ErrAboveMaximum,
	ErrUnknownCustomer,
	ErrWalletFrozen,
	ErrWalletDormant,
	ErrWalletClosed,
	ErrWalletFull,
	ErrWalletMonthly,
	ErrWalletRefused,
	ErrWalletUnavailable,
	ErrWalletFraud,
}
