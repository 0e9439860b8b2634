package models

import (
	"slices"
	"time"
)

// connectionFields has three parts, since not all need the same permission.
var connectionFields = slices.Concat(
	section(SectionConnection, ManagePartner,
		valueField("services", ShapeGrants, required, ParseServices, Join,
			func(d *Dossier) *[]Service { return &d.Connection.Services }),
	),
	section(SectionConnection, EditNetwork,
		choiceField("link", required, Links,
			func(d *Dossier) *string { return &d.Connection.Link }),
		tickField("existing_link",
			func(d *Dossier) *bool { return &d.Connection.ExistingLink }),
		textField("switcher", ShapeLine, optional, ParseName,
			func(d *Dossier) *string { return &d.Connection.Switcher }),
		valueField("whitelist", ShapeCodeLines, required, ParseWhitelist, Whitelist.String,
			func(d *Dossier) *Whitelist { return &d.Connection.Whitelist }),
		valueField("client_certificates", ShapeCodeLines, optional,
			ParseCertificates, Certificates.String,
			func(d *Dossier) *Certificates { return &d.Connection.Certificates }),
		textField("callback_url", ShapeCode, optional, ParseURL,
			func(d *Dossier) *string { return &d.Connection.CallbackURL }).
			only(builtInTopups),
		choiceField("callback_format", optional, CallbackFormats,
			func(d *Dossier) *CallbackFormat { return &d.Connection.CallbackFormat }).
			only(builtInTopups),
		valueField("notification_urls", ShapeCodeLines, optional,
			ParseNotificationURLs, NotificationURLs.String,
			func(d *Dossier) *NotificationURLs { return &d.Connection.NotificationURLs }).
			only(anyForwarded).untilCleared(),
		valueField("redirect_urls", ShapeCodeLines, optional, ParseRedirectURLs, lines,
			func(d *Dossier) *[]string { return &d.Connection.RedirectURLs }).
			only(builtInTopups),
	),
	section(SectionConnection, ManagePartner,
		textField("default_wallet", ShapeCode, optional, ParseWalletCode,
			func(d *Dossier) *string { return &d.Connection.DefaultWallet }).
			only(builtInTopups),
		tickField("asymmetric",
			func(d *Dossier) *bool { return &d.Connection.Asymmetric }),
		tickField("refuse_repeats",
			func(d *Dossier) *bool { return &d.Connection.RefuseRepeats }).
			only(builtInTopups),
		tickField("encrypt_fields",
			func(d *Dossier) *bool { return &d.Connection.EncryptFields }).
			only(builtInTopups).untilCleared(),
	),
)

var keyFields = section(SectionKeys, EditKeys,
	keyField("public_key", required, parseUndatedKey,
		func(d *Dossier) *Key { return &d.PublicKey }),
	choiceField("delivery", required, Deliveries,
		func(d *Dossier) *Delivery { return &d.Delivery }),
	keyField("pgp_key", optional, parsePGPKey,
		func(d *Dossier) *Key { return &d.PGPKey }),
)

// parseUndatedKey reads a public key, which has no expiry to check.
func parseUndatedKey(typed string, _ time.Time) (Key, error) {
	return ParsePublicKey(typed)
}
