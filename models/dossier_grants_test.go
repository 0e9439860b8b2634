package models_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// forwarding returns a catalogue in which some services are forwarded.
func forwarding(withTopups bool, codes ...models.Service) *models.Catalogue {
	services := map[models.Service]models.ServiceSettings{}
	for _, code := range codes {
		services[code] = models.ServiceSettings{Destination: Core}
	}
	settings := models.CatalogueSettings{WithoutTopups: !withTopups, Services: services}
	return models.NewCatalogue(settings)
}

func TestLimitsAreReadAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[string]string{
		"":                                   "",
		"ALL; Rp 1.000.000":                  "all;1000000.00;;",
		"bank_transfer;;5,000,000.00;\r\n;;": "bank_transfer;;5000000.00;",
		"43;100;100;100 | 9;;;5":             "43;100.00;100.00;100.00\n09;;;5.00",
	} {
		limits, err := models.ParseServiceLimits(typed)
		Must(t, err)
		Equal(t, typed, limits.String(), want)
	}
}

func TestAWrongLimitNamesItsRowAndCell(t *testing.T) {
	for typed, want := range map[string]string{
		";100":              "error.limit_scope limit_scope_0",
		"transfers;100":     "error.limit_scope limit_scope_0",
		"all;100\n43":       "error.limit_empty limit_max_1",
		"43;100\n43;;200":   "error.limit_twice limit_scope_1",
		"43;100;99":         "error.limit_daily limit_daily_0",
		"43;;100;99":        "error.limit_monthly limit_monthly_0",
		"43;100;;99":        "error.limit_monthly limit_monthly_0",
		"43;0":              "error.money_zero limit_max_0",
		"43;;sejuta":        "error.money limit_daily_0",
		"43;1;2;3;4":        "error.money limit_monthly_0",
		"43;;;1.5\nall;100": "error.money_ambiguous limit_monthly_0",
	} {
		_, err := models.ParseServiceLimits(typed)
		refusals := models.Refusals(err)
		if len(refusals) != 1 {
			t.Errorf("%q: got %v, want one refusal", typed, err)
			continue
		}
		Equal(t, typed, refusals[0].Key+" "+refusals[0].Args["Input"], want)
	}
	_, err := models.ParseServiceLimits(strings.Repeat("43;1\n", models.MaxServiceLimits+1))
	Refused(t, err, "error.many_limits")
}

func TestOnlyTheFieldsThatAreUsedAreAsked(t *testing.T) {
	const (
		ofBuiltIn = "callback_url callback_format redirect_urls default_wallet refuse_repeats " +
			"encrypt_fields fee fee_rate"
		amounts = " min_amount max_amount daily_limit monthly_limit"
	)
	for name, c := range map[string]struct {
		catalogue *models.Catalogue
		unasked   string
		services  string
	}{
		"built in":         {models.DefaultCatalogue, "service_limits", "37,38,39,11"},
		"built in and 43":  {forwarding(true, "43"), "", "37,38,39,11"},
		"38 forwarded":     {forwarding(false, "37", "38", "39"), ofBuiltIn, "37,38,39"},
		"43 alone":         {forwarding(false, "43"), ofBuiltIn + amounts, ""},
		"no money is sent": {forwarding(false, "27"), ofBuiltIn + amounts + " service_limits", ""},
	} {
		var unasked []string
		for _, field := range models.DossierFields {
			aboutMoney := ofBuiltIn + amounts + " service_limits"
			isAboutMoney := strings.Contains(aboutMoney, field.Name)
			if isAboutMoney && !c.catalogue.Asks(field) {
				unasked = append(unasked, field.Name)
			}
		}
		Equal(t, name+": not asked", strings.Join(unasked, " "), c.unasked)
		Equal(t, name+": a blank form's services", c.catalogue.BlankDossierForm()["services"], c.services)
	}

	limits, _ := models.FieldOf("service_limits")
	held := models.Form{"service_limits": "43;100"}
	Equal(t, "limits that have a value are asked", models.DefaultCatalogue.Asks(limits, held), true)
	Equal(t, "a fee of nothing is hidden", forwarding(false).Hides("fee", "0.00"), true)
	Equal(t, "a stored fee is hidden", forwarding(false).Hides("fee", "750.00"), false)
}

func TestTheTermsOfTopupsAreRequiredOnlyWithTopups(t *testing.T) {
	for services, want := range map[string]int{"27": 0, "27,38": 3} {
		_, err := models.Dossier{}.Edit(models.Form{"services": services}, models.InPlan, time.Time{})
		Equal(t, "gaps beside "+services, len(models.Refusals(err)), want)
	}
	form := models.Form{"services": "27", "fee": "seribu"}
	_, err := models.Dossier{}.Edit(form, models.InPlan, time.Time{})
	Refused(t, err, "error.money")
}

func TestWhatIsGrantedIsWarnedOfOnce(t *testing.T) {
	catalogue := forwarding(true, "17", "27", "43")
	dossier := func(services, limits string, encrypts bool) models.Dossier {
		var d models.Dossier
		d.Connection.Services = models.ServicesIn(services)
		d.Connection.EncryptFields = encrypts
		d.Terms.ServiceLimits, _ = models.ParseServiceLimits(limits)
		return d
	}
	staff := models.Actor{User: models.User{Role: models.Supervisor}}
	for _, c := range []struct {
		base, next models.Dossier
		want       string
	}{
		{next: dossier("27,38", "", false)},
		{next: dossier("17,27,43", "", false), want: "warning.unlimited17,43"},
		{next: dossier("17,43", "bank_transfer;100", false), want: "warning.unlimited43"},
		{next: dossier("17,43", "all;;;100", false)},
		{dossier("43", "43;1", false), dossier("43", "", false), "warning.unlimited43"},
		{base: dossier("43", "", true), next: dossier("43", "", true)},
		{next: dossier("38", "", true)},
		{next: dossier("27,38", "", true), want: "warning.not_decrypted"},
		{dossier("27", "", false), dossier("27,38", "", false), "warning.no_fee"},
	} {
		var got strings.Builder
		for _, warning := range catalogue.GrantWarnings(staff, c.base, c.next) {
			got.WriteString(warning.Key + warning.Args["Codes"])
		}
		Equal(t, fmt.Sprint(c.next.Connection.Services, c.next.Terms.ServiceLimits), got.String(), c.want)
	}
	partner := models.Actor{User: models.User{Role: models.PartnerUser}}
	told := catalogue.GrantWarnings(partner, models.Dossier{}, dossier("43", "", false))
	Equal(t, "warnings for the partner", len(told), 0)
}

func TestTermsFromBeforeForwardingAreStoredAgainByteForByte(t *testing.T) {
	const stored = `{"fee":100000,"min_amount":1000000,"max_amount":1000000000,` +
		`"daily_limit":0,"monthly_limit":0,"hours":%s,"rate_limit":0}`
	anyHour, err := json.Marshal(models.Hours{})
	Must(t, err)
	terms := fmt.Sprintf(stored, anyHour)
	var dossier models.Dossier
	Must(t, json.Unmarshal([]byte(terms), &dossier.Terms))
	dossier.Connection.Services = []models.Service{"37", "38", "39", "11"}

	edited, err := dossier.Edit(dossier.Form(), models.InPlan, time.Time{})
	Must(t, err)
	again, err := json.Marshal(edited.Terms)
	Must(t, err)
	Equal(t, "terms", string(again), terms)
	Equal(t, "services", models.Join(edited.Connection.Services), "37,38,39,11")
}
