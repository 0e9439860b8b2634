package views

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

func TestASentenceSaysWhatWasDoneToWhatAndWhichWay(t *testing.T) {
	type facts = models.Facts
	person := models.Object{Kind: models.ObjectUser, ID: "1", Name: "Budi"}
	key := models.Object{Kind: models.ObjectCredential, ID: "1", Name: "5f12"}
	topup := models.Topup{Reference: "TU1"}.Object()
	client := models.Client{ID: 1}.Object()
	for want, event := range map[string]models.Event{
		"Top-up TU1 paid Rp 50,000 of test money to a customer.": {
			Action: models.Action("topup_succeeded"),
			Object: topup,
			After:  facts{"amount": "50000.00", "mode": "sandbox"},
		},
		"Top-up TU1 paid Rp 50,000 to a customer.": {
			Action: models.Action("topup_succeeded"),
			Object: topup,
			After:  facts{"amount": "50000.00", "mode": "live"},
		},
		"Sari changed the role of Budi to auditor.": {
			Action: models.RoleChanged,
			Object: person,
			After:  facts{"role": "auditor"},
		},
		"Sari changed the role of Budi to auditor, until 1 Apr 2026.": {
			Action: models.RoleChanged,
			Object: person,
			After:  facts{"role": "auditor", "access_ends": "2026-04-01"},
		},
		"Sari took the time limit off the access of Budi.": {
			Action: models.RoleChanged,
			Object: person,
			Before: facts{"access_ends": "2026-04-01"},
		},
		"Sari took away every role of Budi at Alfa.": {
			Action: models.RoleChanged,
			Object: person,
			Before: facts{"pic_roles": string(models.PrivateKeyPIC)},
		},
		"Sari raised the balance of Alfa by Rp 10, as a correction.": {
			Action: models.Corrected,
			Object: client,
			Before: facts{"balance": "90.00"},
			After:  facts{"balance": "100.00", "amount": "10.00"},
		},
		"Sari lowered the balance of Alfa by Rp 10, as a correction.": {
			Action: models.Corrected,
			Object: client,
			Before: facts{"balance": "100.00"},
			After:  facts{"balance": "90.00", "amount": "10.00"},
		},
		"Sari used the client secret 5f12 for the first time.": {
			Action: models.Action("credential_first_used"),
			Object: key,
			After:  facts{"credential": "secret"},
		},
		"Sari approved Change #29: Upstream wallet, for dana.": {
			Action: models.Approved,
			Object: models.Change{ID: 29, Subject: models.Object{Name: "dana"}}.Object(),
			After:  facts{"kind": "change.upstream"},
		},
		"Sari sent the application of Budi to a supervisor for approval.": {
			Action: models.ApplicationMoved,
			Object: person,
			After:  facts{"status": "awaiting"},
		},
		"Sari took the application of Budi.": {
			Action: models.ApplicationMoved,
			Object: person,
		},
		"Sari saw the customers of 3 records unmasked, in Partners.": {
			Action: models.Action("customers_viewed"),
			After:  facts{"path": "/partners/4", "rows": "3"},
		},
	} {
		event.Actor.Name = "Sari"
		event.PartnerName = "Alfa"
		if got := sentenceOf(locale.With(t.Context(), models.English), event); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestAChangeToAWalletNamesItsCustomer(t *testing.T) {
	for subject, want := range map[string]bool{"6281234567890": true, "PT Alfa": false, "": false} {
		change := models.Change{ID: 1, Subject: models.Object{Name: subject}}
		if got := namesCustomer(models.Event{Object: change.Object()}); got != want {
			t.Errorf("a change to %q names a customer: got %v, want %v", subject, got, want)
		}
	}
}

func TestASentenceShowsNoPathAndNoRawID(t *testing.T) {
	type facts = models.Facts
	sari := models.Agent{Name: "Sari"}
	client := models.Client{ID: 1, PublicID: "0f3c9a7e51"}
	for want, event := range map[string]models.Event{
		"Sari was refused a page in Partners › Keys.": {
			Action: "access_refused", Actor: sari, After: facts{"path": "GET /partners/4/keys?x=/y"},
		},
		"Sari was refused an action in Request log.": {
			Action: "access_refused", Actor: sari, After: facts{"path": "POST /requests/ABCD"},
		},
		"Sari was refused a page in the console.": {
			Action: "access_refused", Actor: sari, After: facts{"path": "GET /nowhere/9"},
		},
		"Gerbang found that a stored record had been tampered with.": {
			Action: models.TamperingFound, After: facts{"fault": "row_edited", "record": "users 5"},
		},
		"Sari added Rp 10 to the balance of Alfa.": {
			Action: "client_funded", Actor: sari, Object: client.Object(),
			After: facts{"amount": "10.00"},
		},
		"The program of Alfa downloaded a key package of Alfa.": {
			Action: "package_downloaded", Actor: models.Caller{Client: client}.Agent(),
		},
	} {
		event.PartnerName = "Alfa"
		if got := sentenceOf(locale.With(t.Context(), models.English), event); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}
