package ledger

// faultSearches are queries that find nothing in sound books. Each row is a
// sentence about one fault.
var faultSearches = []string{
	wrongBalances,
	wrongAccountKinds,
	overdrafts,
	unbalancedPostings,
	orphanedEntries,
	wrongTopupEntries,
	wrongFundings,
	wrongDayTotals,
	wrongSums,
	lowTurnovers,
	wrongClientDays,
	wrongClosedDays,
}

const wrongBalances = `
	select format('account %s holds %s, but its entries add up to %s',
		coalesce(a.id, e.account_id),
		round(coalesce(a.balance, 0) / 100.0, 2),
		round(coalesce(e.sum, 0) / 100.0, 2))
	from accounts a
	full join (select account_id, sum(amount) from ledger_entries group by 1) e
		on e.account_id = a.id
	where a.id is null or a.balance <> coalesce(e.sum, 0)
	order by coalesce(a.id, e.account_id)`

const wrongAccountKinds = `
	select format('account %s is of the kind %s, but its owner keeps it as %s',
		a.id, a.kind, owned.kind)
	from accounts a join (
		select distinct o.* from clients, lateral (values (prefund_account, 'prefund'),
			(fee_account, 'fees'),
			(source_account, case mode when 'live' then 'bank' else 'test_money' end)) o (id, kind)
		union all select account_id, 'wallet' from wallets
		union all select account_id, 'upstream' from upstreams
		union all select -1, 'held'
		union all select -(c.id << 20), 'held' from clients c
		union all select -((c.id << 20) + u.id), 'upstream' from clients c, upstreams u
	) owned using (id)
	where a.kind <> owned.kind order by a.id`

const overdrafts = `
	select format('entry %s overdraws account %s', id, account_id)
	from ledger_entries
	where balance_after < 0 and account_id not in (select source_account from clients)
	order by id`

const unbalancedPostings = `
	select format('entry %s and the others of its posting add up to %s, not to zero',
		min(id), round(sum(amount) / 100.0, 2))
	from ledger_entries group by topup_id, funding_id having sum(amount) <> 0 order by min(id)`

const orphanedEntries = `
	select format('entry %s belongs to a top-up or a funding that is missing', e.id)
	from ledger_entries e
	left join topups t on t.id = e.topup_id
	left join fundings f on f.id = e.funding_id
	where t.id is null and f.id is null order by e.id`

const wrongTopupEntries = `
	select format('top-up %s (%s, net %s, fee %s) does not match its entries',
		t.reference, t.status, round(t.net / 100.0, 2), round(t.fee / 100.0, 2))
	from topups t
	left join clients c on c.id = t.client_id and c.partner_id = t.partner_id and c.mode = t.mode
	left join wallets w on w.number = t.customer and t.wallet = 'EMONEY'
	left join upstreams u on u.code = t.wallet
	cross join lateral (
		select case t.mode
			when 'live' then coalesce(w.account_id, u.account_id)
			else c.source_account end as account
	) wallet
	cross join (select -1 as account) held
	left join ledger_entries stored on stored.topup_id = t.id
	cross join lateral (
		select stored.id, stored.at, stored.amount, stored.balance_after,
			-- A client's own account counts as the shared one of its kind.
			case stored.account_id
				when -(c.id << 20) then held.account
				when -((c.id << 20) + u.id) then u.account_id
				else stored.account_id end as account_id
	) e
	group by t.id, c.id, wallet.account, held.account
	having c.id is null
		or bool_or(e.account_id not in
			(c.prefund_account, c.fee_account, coalesce(wallet.account, 0), held.account))
		or t.held_until is not null and t.status <> 'pending'
		or coalesce(sum(e.amount) filter (where e.account_id = held.account), 0)
			<> case when t.held_until is null then 0 else t.net end
		or sum(e.amount) filter (where e.account_id = held.account and e.amount > 0) <> t.net

		-- Unless it was refused at once, its gross was held when it was ordered.
		or (t.status <> 'failed' or count(e.id) > 0) and (
			sum(e.amount) filter (
				where e.account_id = c.prefund_account and e.amount < 0 and e.at = t.created_at
			) is distinct from -(t.net::numeric + t.fee)
			-- One that a rule held reaches its wallet only if it is released.
			or coalesce(
				sum(e.amount) filter (where e.account_id = wallet.account and e.amount > 0),
				sum(e.amount) filter (where e.account_id = held.account and e.amount > 0
					and (t.held_until is not null or t.status = 'failed'))
			) is distinct from t.net
			or coalesce(
				sum(e.amount) filter (where e.account_id = c.fee_account and e.amount > 0), 0
			) <> t.fee
			or not bool_or(e.account_id = c.prefund_account and e.balance_after = t.balance_after))

		-- After that, all of the gross came back, or none.
		or case when t.status in ('failed', 'refunded')
			then coalesce(sum(e.amount) filter (where e.account_id = c.prefund_account), 0) <> 0
				or coalesce(sum(e.amount) filter (where e.account_id = c.fee_account), 0) <> 0
			else bool_or(
					e.at <> t.created_at and e.account_id not in (held.account, wallet.account)
					or e.account_id = c.prefund_account and e.amount > 0)
				or bool_or(e.at <> t.created_at) and not bool_or(e.account_id = held.account) end
	order by t.id`

const wrongFundings = `
	select format('funding %s of %s does not match its entries, or the change that approved it',
		f.id, round(f.amount / 100.0, 2))
	from fundings f
	join clients c on c.id = f.client_id
	left join changes on changes.id = f.change_id and changes.status = 'approved'
	left join ledger_entries e on e.funding_id = f.id and e.account_id = c.prefund_account
	where e.amount is distinct from f.amount
		or c.mode = 'live' and changes.payload->'amount' is distinct from to_jsonb(f.amount)
	order by f.id`

const wrongDayTotals = `
	select format('the totals of client %s on %s do not match its top-ups', client_id, day)
	from topup_days d full join (
		select ((created_at at time zone 'UTC') + interval '7 hours')::date as day,
			client_id, status, count(*), sum(net) as net, sum(fee) as fee
		from topups group by 1, 2, 3
	) t using (day, client_id, status)
	where (d.count, d.net, d.fee) is distinct from (t.count, t.net, t.fee) order by day`

const wrongSums = `
	select format('the totals of the %s that begins on %s do not match its top-ups', span, begins)
	from (
		select * from topup_totals
		union all
		select s.*, mode, status, wallet, refusal, amount_band(amount),
			-count, -count * amount::numeric, -fee
		from (
			select partner_id, wib_day(created_at) as day, mode, status, wallet, refusal,
				net as amount, count(*), sum(fee) as fee
			from topups group by 1, 2, 3, 4, 5, 6, 7
		) d, sums_of(d.partner_id, day) s
	) both_ways
	group by partner_id, span, begins, mode, status, wallet, refusal, band
	having (sum(count), sum(net), sum(fee)) <> (0, 0, 0) order by begins`

// lowTurnovers allows a counter to be above its top-ups, but never below: a
// node whose clock is behind at midnight counts a top-up on the later day.
const lowTurnovers = `
	select format('account %s counts less towards its limits than its top-ups add up to', a.id)
	from accounts a join (
		select prefund_account as id, day::text, net
		from topup_days join clients on clients.id = client_id
		where status in ('pending', 'succeeded')
		union all
		select account_id, day::text, net from wallets join (
			select customer, ((created_at at time zone 'UTC') + interval '7 hours')::date as day,
				sum(net) as net
			from topups where mode = 'live' and wallet = 'EMONEY' and status = 'succeeded'
			group by 1, 2
		) paid on customer = number
	) counted using (id)
	group by a.id
	having a.day not between max(counted.day) and greatest(
			(select max(day) from topup_days),
			-- A released top-up counts on the day of its release.
			(select ((max(at) at time zone 'UTC') + interval '7 hours')::date from ledger_entries
				where account_id in (select id from accounts where id < 0 and kind = 'held'))
		)::text
		or a.daily < sum(net) filter (where counted.day = a.day)
		or a.monthly < sum(net) filter (where left(counted.day, 7) = left(a.day, 7))
	order by a.id`

const wrongClientDays = `
	select format('the closed figures of client %s on %s do not match its entries',
		d.client_id, d.day)
	from (
		select *, lag(last_entry, 1, 0) over (partition by client_id order by day) as after
		from client_days
	) d
	join clients c on c.id = d.client_id
	left join ledger_entries before on before.id = d.after
	cross join lateral (` + sumEntries + `
		where e.account_id = c.prefund_account and e.id > d.after and e.id <= d.last_entry
	) s
	where (d.opening, d.last_entry,
			d.funding, d.withdrawals, d.corrections, d.topups, d.net, d.fees, d.refunds)
		is distinct from (coalesce(before.balance_after, 0), s.last_entry,
			s.funding, s.withdrawals, s.corrections, s.topups, s.net, s.fees, s.refunds)
	order by d.day`

const wrongClosedDays = `
	select format('the closed figures of %s are not the sum of those of its clients', d.day)
	from (
		select *, lag(opening + funding - withdrawals + corrections - net - fees + refunds, 1, 0)
			over (order by day) as before
		from closed_days
	) d
	cross join lateral (` + sumClientDays + ` and day = d.day) s
	where (d.opening,
			d.funding, d.withdrawals, d.corrections, d.topups, d.net, d.fees, d.refunds)
		is distinct from (d.before,
			s.funding, s.withdrawals, s.corrections, s.topups, s.net, s.fees, s.refunds)
	order by d.day`
