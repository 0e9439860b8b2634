package models_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
)

func TestAPathLeadsToItsServiceAndIsForwardedAsTheStandards(t *testing.T) {
	own := models.ServiceSpec{Code: "A1", Name: "Bill", Paths: []string{"/v2/bill/{id}"}}
	catalogue := models.NewCatalogue(models.CatalogueSettings{
		Services: map[models.Service]models.ServiceSettings{
			"27": {ExtraPaths: []string{"/v1.0/va/create"}},
			"A1": {Own: own, ExtraPaths: []string{"/v1.0/tagihan/{id}"}},
		},
	})
	const none = " "
	for path, want := range map[string]string{
		"/v1.0/emoney/topup":                      "38 /v1.0/emoney/topup",
		"/v1.0/emoney/topup-status/":              "39 /v1.0/emoney/topup-status",
		"/rest/V1.1/EMONEY/TopUp.HTM":             "38 /v1.0/emoney/topup",
		"/direct-debit/core/v1/debit/status":      "55 /v1.0/debit/status",
		"/v3/tenant/v1.0/debit/status":            "55 /v1.0/debit/status",
		"/v1.0/otc/cashout/cancel":                "46 /v1.0/otc/cashout/cancel",
		"/openapi/v1.0/va/create":                 "27 /v1.0/transfer-va/create-va",
		"/v1.0/registration-card-inquiry/Ab%20c":  "03 /v1.0/registration-card-inquiry/Ab%20c",
		"/v1.0/bill/X7":                           "A1 /v2/bill/X7",
		"/snap/v1.0/tagihan/X7":                   "A1 /v2/bill/X7",
		"/emoney/topup":                           none,
		"/v1.0/emoney":                            none,
		"/v1.0/emoney/topup/more":                 none,
		"/v1.0//emoney/topup":                     none,
		"//v1.0/emoney/topup":                     none,
		"/v1.0.1/emoney/topup":                    none,
		"/v1.0/bill/":                             none,
		"/v1.0/bill/a/b":                          none,
		"/v1.0/bill/..":                           none,
		"/v1.0/bill/%2e%2e":                       none,
		"/v1.0/bill/a%2Fb":                        none,
		"/v1.0/bill/a;b":                          none,
		"/v1.0/registration-card-inquiry/%252e%2": none,
	} {
		route, _ := catalogue.Match(path)
		if got := string(route.Code) + " " + route.Path; got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestEveryServiceIsFoundUnderAnyPrefixAndVersion(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		service := rapid.SampledFrom(models.StandardServices).Draw(t, "service")
		standard := rapid.SampledFrom(service.Paths).Draw(t, "path")
		standard = strings.Replace(standard, "{custIdMerchant}", "c-1", 1)
		path := rapid.StringMatching(`(/[a-z][a-z0-9-]{0,8}){0,3}`).Draw(t, "prefix") +
			rapid.StringMatching(`/[vV][0-9]{1,2}(\.[0-9])?`).Draw(t, "version") +
			strings.TrimPrefix(standard, "/v1.0") +
			rapid.SampledFrom([]string{"", ".htm", "/"}).Draw(t, "suffix")

		route, _ := models.DefaultCatalogue.Match(path)
		if route.Code != service.Code || route.Path != standard {
			t.Fatalf("%s: got %s at %s, want %s at %s",
				path, route.Code, route.Path, service.Code, standard)
		}
	})
}

func TestTheTableOfServicesIsConsistent(t *testing.T) {
	if err := models.DefaultCatalogue.Check(); err != nil {
		t.Errorf("the default catalogue: %v", err)
	}
	standard := models.StandardServices[:len(models.StandardServices)-1] // less the key package
	if len(standard) != 81 {
		t.Fatalf("got %d services, want 81", len(standard))
	}
	for i, service := range standard {
		expect := func(holds bool, what string) {
			t.Helper()
			if !holds {
				t.Errorf("service %s must %s", service.Code, what)
			}
		}
		number := i + 1
		expect(string(service.Code) == string(rune('0'+number/10))+string(rune('0'+number%10)),
			"be in its place")
		expect(slices.Contains(models.ServiceGroups, service.Group), "be in a known group")
		expect(slices.Contains(models.ServiceCallers, service.CalledBy), "have a known caller")
		expect(len(service.Methods) > 0, "have a method")
		for _, method := range service.Methods {
			expect(slices.Contains(models.ServiceMethods, method), "not take "+method)
		}
		paths, _ := models.ParseServicePaths(strings.Join(service.Paths, "\n"))
		expect(len(paths) > 0 && slices.Equal(paths, service.Paths), "have well-formed paths")
		for _, field := range service.AmountFields {
			read, _ := models.ParseAmountField(field)
			expect(read == field, "have a well-formed amount")
		}
		if service.MovesMoney() || len(service.ReportsOn) > 0 {
			_, err := models.ParseReferenceField(service.ReferenceField)
			expect(err == nil, "have a well-formed reference")
		}
		expect(!service.MovesMoney() || service.Routable(), "be routable, since it moves money")
		for _, code := range service.ReportsOn {
			reported, _ := models.StandardService(code)
			expect(reported.MovesMoney(), "not report on "+string(code)+", which moves no money")
		}
	}
}
