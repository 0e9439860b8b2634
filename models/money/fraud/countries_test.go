package fraud_test

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// placing returns a file of countries that puts 192.0.2.0/24 in that one.
func placing(t *testing.T, country string) []byte {
	t.Helper()
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "Country", IncludeReservedNetworks: true})
	Must(t, err)
	_, network, err := net.ParseCIDR("192.0.2.0/24")
	Must(t, err)
	Must(t, tree.Insert(network, mmdbtype.Map{"country": mmdbtype.Map{"iso_code": mmdbtype.String(country)}}))
	var file bytes.Buffer
	_, err = tree.WriteTo(&file)
	Must(t, err)
	return file.Bytes()
}

func TestTheFileOfCountriesIsReplacedWhileOrdersAreJudged(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "countries.mmdb")
	Must(t, os.WriteFile(path, placing(t, "SG"), 0o600))
	w := New(t, func(c *instance.Config) { c.CountryFile = path })
	w.SetRule(models.ForeignCountry, formstest.EditRule(models.Form{"rule_action": "block"}))
	country := func() string {
		time.Sleep(100 * time.Millisecond)
		order := Order(Wallet, small)
		order.Details.CustomerAddress = "192.0.2.1"
		screening, err := w.Fraud.Screening(t.Context(), w.As(models.Risk), place(t, w, order))
		Must(t, err)
		for _, alert := range screening.Alerts {
			if alert.Kind == models.ForeignCountry {
				return alert.Why.Args["Country"]
			}
		}
		return ""
	}
	doctorNamesIt := func() bool {
		time.Sleep(100 * time.Millisecond)
		for _, check := range instance.Examine(t.Context(), w.Config, false) {
			if check.Health == models.Failing && strings.Contains(check.Found, "countries.mmdb") {
				return true
			}
		}
		return false
	}
	Equal(t, "at first", country(), "SG")

	Must(t, os.Truncate(path, 0)) // as cp and curl begin
	Equal(t, "while it is empty", country(), "SG")
	whole := placing(t, "MY")
	Must(t, os.WriteFile(path, whole[:len(whole)/2], 0o600))
	Eventually(t, "doctor names a file that stays half written", doctorNamesIt)
	Equal(t, "while it is half written", country(), "SG")

	Must(t, os.WriteFile(path, whole, 0o600))
	Eventually(t, "the rewritten file is read", func() bool { return country() == "MY" })
	Eventually(t, "doctor is content", func() bool { return !doctorNamesIt() })

	Must(t, os.WriteFile(path+".new", placing(t, "TH"), 0o600))
	Must(t, os.Rename(path+".new", path))
	Eventually(t, "a new file is read", func() bool { return country() == "TH" })
}
