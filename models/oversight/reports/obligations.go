package reports

import "github.com/gerbang-snap/gerbang/models"

// obligations is the standard, in its order. Each row names the message that says what is asked, and how its standing is found.
var obligations = []struct {
	clause, key string
	find        finder
}{
	{"1.1", "obligation.application", applications},
	{"1.2", "obligation.agreement", agreements},
	{"1.3", "obligation.pics", peopleInCharge},
	{"1.4", "obligation.legal_documents", legalDocuments},
	{"1.5", "obligation.technical_data", technicalData},
	{"1.6", "obligation.amendments", amendments},
	{"1.7", "obligation.key_delivery", keyDelivery},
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
	{"1.8 (2)", "obligation.key_storage", keyStorage},
	{"1.8 (4)", "obligation.key_algorithms", keyAlgorithms},
	{"1.8 (5)", "obligation.master_key", masterKey},
	{"1.8 (6)", "obligation.key_monitoring", keyMonitoring},
	{"1.8", "obligation.partner_key_storage", beyondReach("figure.partner_systems")},

	{"2.1.1", "obligation.rest", refusing("figure.refused_route", models.ErrNoRoute)},
	{"2.1.2", "obligation.json", refusing("figure.refused_body", models.ErrUnreadable)},
	{"2.1.3", "obligation.encoding", refusing("figure.refused_body", models.ErrUnreadable)},
	{"2.1.4", "obligation.methods", refusing("figure.refused_method", models.ErrMethod)},
	{"2.1.5 a, b", "obligation.b2b_token", tokens},
	{"2.1.5 c, d", "obligation.b2b2c_token", customerTokens},
	{
		"2.1.6 a, c",
		"obligation.b2b_headers",
		refusing(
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
		refusing(
			"figure.refused_consumer",
			models.ErrCustomerToken,
			models.ErrNoCustomerToken,
			models.ErrScope,
			models.ErrOtherCustomer,
		),
	},
	{
		"2.1.7",
		"obligation.authorisation",
		refusing(
			"figure.refused_caller",
			models.ErrUnknownClient,
			models.ErrToken,
			models.ErrNoToken,
			models.ErrNotGranted,
			models.ErrSuspended,
		),
	},
	{"2.1.8", "obligation.consumer_factors", consumerFactors},
	{"2.1.9", "obligation.encryption", encryption},
	{"2.1.10", "obligation.tls", transport},
	{"2.1.11", "obligation.paths", refusing("figure.refused_route", models.ErrNoRoute)},

	{"2.1.12", "obligation.response_time", responseTime},
	{"2.1.12 (1)", "obligation.recovery_site", recoverySite},
	{"2.1.12 (2)", "obligation.data_centre", beyondReach("figure.premises")},
	{"2.1.12 (3)", "obligation.backups", backups},
	{"2.1.12 (3)", "obligation.retention", retention},

	{"2.1.13 a", "obligation.policies", byProvider(models.Policies...)},
	{"2.1.13 a", "obligation.partner_policies", byPartners(models.Policies...)},
	{"2.1.13 b (1)", "obligation.good_practice", beyondReach("figure.judgement")},
	{"2.1.13 b (2)", "obligation.certification", byProvider(models.Certification)},
	{"2.1.13 b (2)", "obligation.partner_certification", byPartners(models.Certification)},
	{"2.1.13 c", "obligation.fraud_detection", fraudRules},
	{"2.1.13 c", "obligation.fraud_procedure", byProvider(models.FraudProcedure)},
	{"2.1.13 c", "obligation.partner_fraud_procedure", byPartners(models.FraudProcedure)},
	{"2.1.13 c", "obligation.fraud_staff", fraudStaff},
	{"2.1.13 d", "obligation.audit", byProvider(models.IndependentAudit)},
	{"2.1.13 d", "obligation.partner_audit", byPartners(models.IndependentAudit)},
	{"2.1.13 d", "obligation.audit_trail", auditTrail},
	{"2.1.13 e (1)", "obligation.whitelist", whitelists},
	{"2.1.13 e (1)", "obligation.other_devices", beyondReach("figure.premises")},
	{"2.1.13 e (2)", "obligation.firewall", firewall},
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
