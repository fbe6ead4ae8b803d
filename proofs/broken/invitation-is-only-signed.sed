# PASS_ON carries a MAC under the sponsor key instead of a seal. A station's thief reads the invitee's keys,
# accepts in its place, and stays after the next epoch.
# breaks guests secret-invitation
s/  Seal(sponsorKey(k, s, now, n, operation), x01, n, body)/  (body, CMAC(sponsorKey(k, s, now, n, operation), body))/
s/  open(sponsorKey(k, s, now, n, operation), x01, n, m)/  let (body: bitstring, mac: key) = m in if mac = CMAC(sponsorKey(k, s, now, n, operation), body) then body/
