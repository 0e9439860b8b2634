package models

import (
	"cmp"
	"encoding/json"
	"slices"
)

// UpstreamPreset fills in the form for a provider whose published documentation
// Gerbang has followed.
type UpstreamPreset struct {
	Name     string // the term that names the provider
	Settings UpstreamSettings

	NeedsInfo      []string // the fields of additionalInfo that the provider demands
	NeedsPartnerID bool
}

// UpstreamPresets lists them all. docs/staff/upstreams.md has the sources.
var UpstreamPresets = []UpstreamPreset{
	{
		Name: "preset_dana",
		Settings: UpstreamSettings{
			Name:           "DANA",
			Paths:          topupPaths("", ".htm"),
			Signature:      Asymmetric,
			AdditionalInfo: `{"fundType":"AGENT_TOPUP_FOR_USER_SETTLE"}`,
			Options:        []UpstreamOption{InquireFirst},
		},
		NeedsInfo: []string{"fundType"},
	},
	{
		Name: "preset_midtrans",
		Settings: UpstreamSettings{
			Name: "Midtrans",
			Paths: withPath(
				topupPaths("", ""),
				ServiceTopupStatus,
				"/v1.0/transfer/status",
			),
			Signature:          Symmetric,
			AdditionalInfo:     `{"beneficiaryProvider":""}`,
			Options:            []UpstreamOption{InquireFirst, NominalInquiry, AcceptsOnly},
			StatusDelayMinutes: 10,
		},
		NeedsInfo:      []string{"beneficiaryProvider"},
		NeedsPartnerID: true,
	},
	{
		Name: "preset_finpay",
		Settings: UpstreamSettings{
			Name:      "Finpay",
			Paths:     topupPaths("", ""),
			Signature: Symmetric,
			Options:   []UpstreamOption{InquireFirst, LocalNumbers},
		},
	},
	{
		Name: "preset_paydia",
		Settings: UpstreamSettings{
			Name:      "Paydia",
			Paths:     topupPaths("/snap", ""),
			Signature: Symmetric,
		},
	},
	{
		Name: "preset_faspay",
		Settings: UpstreamSettings{
			Name:           "Faspay",
			Paths:          withPath(topupPaths("/account", ""), ServiceAccountInquiry, ""),
			Channel:        "88001",
			Signature:      Asymmetric,
			AdditionalInfo: `{"sourceAccount":"","platformCode":""}`,
		},
		NeedsInfo: []string{"sourceAccount", "platformCode"},
	},
}

func topupPaths(prefix, suffix string) map[Service]string {
	paths := map[Service]string{}
	for _, path := range UpstreamPaths {
		paths[path.Service] = prefix + PathOf[path.Service] + suffix
	}
	return paths
}

func withPath(paths map[Service]string, service Service, path string) map[Service]string {
	paths[service] = path
	return paths
}

// upstreamPresetNames lists the presets' names.
func upstreamPresetNames() []string {
	var names []string
	for _, preset := range UpstreamPresets {
		names = append(names, preset.Name)
	}
	return names
}

// FindUpstreamPreset returns the preset with that name.
func FindUpstreamPreset(name string) (UpstreamPreset, bool) {
	i := slices.Index(upstreamPresetNames(), name)
	if i < 0 {
		return UpstreamPreset{}, false
	}
	return UpstreamPresets[i], true
}

// Over returns the preset's settings, with what is particular to the provider's
// own account taken from current.
func (p UpstreamPreset) Over(current UpstreamSettings) UpstreamSettings {
	next := current
	next.Preset = p.Name
	next.Paths = p.Settings.Paths
	next.Signature = p.Settings.Signature
	next.Options = p.Settings.Options
	next.StatusDelayMinutes = p.Settings.StatusDelayMinutes
	next.Name = cmp.Or(current.Name, p.Settings.Name)
	next.Channel = cmp.Or(p.Settings.Channel, current.Channel)
	next.AdditionalInfo = cmp.Or(current.AdditionalInfo, p.Settings.AdditionalInfo)
	return next
}

// check refuses settings with which the provider would turn down every order.
func (p UpstreamPreset) check(problems *Problems, s UpstreamSettings) {
	if p.NeedsPartnerID && s.PartnerID == "" {
		problems.Add("upstream_partner_id", ErrRequired)
	}
	var info map[string]json.RawMessage
	_ = json.Unmarshal([]byte(s.AdditionalInfo), &info) // it is an object, or empty
	for _, field := range p.NeedsInfo {
		if value := string(info[field]); value == "" || value == `""` || value == "null" {
			missing := Refuse(Invalid, "error.preset_info").With("Word", field)
			problems.Add("additional_info", missing)
		}
	}
}
