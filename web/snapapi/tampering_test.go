package snapapi_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAWhitelistOrAKeyThatWasEditedWithSQLLetsNobodyIn(t *testing.T) {
	for name, edit := range map[string]string{
		"content.connection.whitelist": `update dossiers set content = jsonb_set(content, '{connection,whitelist}', '["127.0.0.0/8"]') where partner_id = 1`,
		"pem":                          `update client_credentials set pem = (select pem from client_credentials where kind = 'key' and client_id = 2) where kind = 'key' and client_id = 1`,
	} {
		t.Run(name, func(t *testing.T) {
			a := start(t)
			a.SQL(`set session_replication_role = replica; ` + edit)
			a.Edit(a.Bravo, models.Form{"fee": "900"}) // which also empties this node's cache
			thief := a.Alfa.Live
			if name == "pem" {
				thief.Key = a.Bravo.Live.Key
			}
			Equal(t, "code", a.client(thief).Topup("r", Wallet, "10000.00").Send().Code, "4013800")
			a.AwaitMail(a.Staff[models.Supervisor].Email, "does not match its seal, in: "+name)
		})
	}
}
