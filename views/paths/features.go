package paths

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// The pages about how much of Gerbang a provider uses.
const (
	ProviderKind = "/provider-kind"
	Records      = "/records"
	WalletPolicy = "/upstreams/default-wallet"
)

// features has the pages that belong to a feature, each with the pages below it.
var features = map[string]models.Feature{
	Stuck:           models.FeatureTopups,
	Days:            models.FeatureTopups,
	Reconciliations: models.FeatureTopups,
	Upstreams:       models.FeatureTopups,
	Wallets:         models.FeatureWallets,
	Links:           models.FeatureWallets,
	SMS:             models.FeatureWallets,
	DemoSMS:         models.FeatureWallets,
}

// FeatureOf returns the feature that a page belongs to, if any. Menus offer the page
// only while that is in use.
func FeatureOf(path string) models.Feature {
	for root, feature := range features {
		if path == root || strings.HasPrefix(path, root+"/") {
			return feature
		}
	}
	return ""
}
