package reports

import "github.com/gerbang-snap/gerbang/models"

// obligations is the standard, in its order. Each row names the message that says
// what is asked, and how its evidence level is found.
var obligations = []struct {
	clause, key string
	find        finder
}{
	{"1.1", "obligation.application", findApplications},
	{"1.2", "obligation.agreement", findAgreements},
	{"1.3", "obligation.pics", findPeopleInCharge},
	{"1.4", "obligation.legal_documents", findLegalDocuments},
	{"1.5", "obligation.technical_data", findTechnicalData},
	{"1.6", "obligation.amendments", findAmendments},
	{"1.6", "obligation.partner_reviews", findPartnerReviews},
	{"1.7", "obligation.key_delivery", findKeyDelivery},
	{
		"1.8 (1, 3)",
		"obligation.key_procedures",
		byProvider(models.KeyAccessProcedure, models.KeyLifeCycleProcedure),
	},
	{
		"1.8 (1, 3)",
		"obligation.partner_key_procedures",
		byPartners(models.KeyAccessProcedure, models.KeyLifeCycleProcedure),
	},
	{"1.8 (2)", "obligation.key_storage", findKeyStorage},
	{"1.8 (4)", "obligation.key_algorithms", findKeyAlgorithms},
	{"1.8 (5)", "obligation.master_key", findMasterKey},
	{"1.8 (6)", "obligation.key_monitoring", findKeyMonitoring},
	{"1.8", "obligation.partner_key_storage", beyondReach("figure.partner_systems")},

	{"2.1.1", "obligation.rest", byRefusals("figure.refused_route", models.ErrNoRoute)},
	{"2.1.2", "obligation.json", byRefusals("figure.refused_body", models.ErrUnreadable)},
	{"2.1.3", "obligation.encoding", byRefusals("figure.refused_body", models.ErrUnreadable)},
	{"2.1.4", "obligation.methods", byRefusals("figure.refused_method", models.ErrMethod)},
	{"2.1.5 a, b", "obligation.b2b_token", findTokens},
	{"2.1.5 c, d", "obligation.b2b2c_token", ifLinking(findCustomerTokens)},
	{
		"2.1.6 a, c",
		"obligation.b2b_headers",
		byRefusals(
			"figure.refused_fields",
			models.ErrMissingField,
			models.ErrMalformedField,
			models.ErrTimestamp,
			models.ErrExternalIDUsed,
		),
	},
	{
		"2.1.6 b",
		"obligation.b2b2c_headers",
		ifLinking(byRefusals(
			"figure.refused_consumer",
			models.ErrCustomerToken,
			models.ErrNoCustomerToken,
			models.ErrScope,
			models.ErrOtherCustomer,
		)),
	},
	{
		"2.1.7",
		"obligation.authorisation",
		byRefusals(
			"figure.refused_caller",
			models.ErrUnknownClient,
			models.ErrToken,
			models.ErrNoToken,
			models.ErrNotGranted,
			models.ErrServiceOff,
			models.ErrSuspended,
		),
	},
	{"2.1.8", "obligation.consumer_factors", ifLinking(findConsumerFactors)},
	{"2.1.9", "obligation.encryption", findEncryption},
	{"2.1.10", "obligation.tls", withForwarded(findTransport, backendsOverTLS)},
	{"2.1.11", "obligation.paths", byRefusals("figure.refused_route", models.ErrNoRoute)},

	{"2.1.12", "obligation.response_time", withForwarded(findResponseTime, forwardedRequests)},
	{"2.1.12 (1)", "obligation.recovery_site", findRecoverySite},
	{"2.1.12 (2)", "obligation.data_centre", beyondReach("figure.premises")},
	{"2.1.12 (3)", "obligation.backups", orElsewhere(models.ExternalBackups, findBackups)},
	{"2.1.12 (3)", "obligation.retention", withForwarded(findRetention, forwardedTransactions)},

	{"2.1.13 a", "obligation.policies", byProvider(models.Policies...)},
	{"2.1.13 a", "obligation.partner_policies", byPartners(models.Policies...)},
	{"2.1.13 b (1)", "obligation.good_practice", beyondReach("figure.judgement")},
	{"2.1.13 b (2)", "obligation.certification", byProvider(models.Certification)},
	{"2.1.13 b (2)", "obligation.partner_certification", byPartners(models.Certification)},
	{
		"2.1.13 c",
		"obligation.fraud_detection",
		orElsewhere(models.ExternalFraudSystem, withForwarded(findFraudRules, rulesOnForwarded)),
	},
	{"2.1.13 c", "obligation.fraud_procedure", byProvider(models.FraudProcedure)},
	{"2.1.13 c", "obligation.partner_fraud_procedure", byPartners(models.FraudProcedure)},
	{"2.1.13 c", "obligation.fraud_staff", findFraudStaff},
	{"2.1.13 d", "obligation.audit", byProvider(models.IndependentAudit)},
	{"2.1.13 d", "obligation.partner_audit", byPartners(models.IndependentAudit)},
	{"2.1.13 d", "obligation.audit_trail", findAuditTrail},
	{"2.1.13 e (1)", "obligation.whitelist", findWhitelists},
	{"2.1.13 e (1)", "obligation.other_devices", beyondReach("figure.premises")},
	{"2.1.13 e (2)", "obligation.firewall", orElsewhere(models.ExternalFirewall, findFirewall)},
	{
		"2.1.13 e (2)",
		"obligation.firewall_procedure",
		byProvider(models.FirewallProcedure, models.FirewallTest),
	},
	{
		"2.1.13 e (2)",
		"obligation.partner_firewall_procedure",
		byPartners(models.FirewallProcedure, models.FirewallTest),
	},
}
