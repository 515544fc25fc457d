-- Launches SAML sign-ins over and over. Only a page with a response in it counts.

dofile("tally.lua")

function response(status, _, body)
  tally(status == 200 and body:find('name="SAMLResponse"', 1, true))
end
