-- Signs in over and over: authorize, then redeem the code. Only an answer with an ID token counts.
--
-- Arguments: the token path, the encoded redirect URI, and a file with a line for each caller: an authorize
-- URL without `state`, a space, and Basic credentials. `state` carries the line's number to the redirect.

dofile("tally.lua")

local authorizations, token_headers, redemptions = {}, {}, {}
local token_path, redirect_uri
local turn = 0

function init(args)
  token_path, redirect_uri = args[1], args[2]
  for line in io.lines(args[3]) do
    local url, credentials = line:match("(%S+) (%S+)")
    local number = #authorizations + 1
    authorizations[number] = wrk.format("GET", url .. "&state=" .. number)
    token_headers[number] = {
      ["Authorization"] = "Basic " .. credentials,
      ["Content-Type"] = "application/x-www-form-urlencoded",
    }
  end
end

function request()
  if #redemptions > 0 then return table.remove(redemptions) end
  turn = turn % #authorizations + 1
  return authorizations[turn]
end

function response(status, headers, body)
  local location = headers["location"] or headers["Location"] or ""
  local code, number = location:match("[?&]code=([^&]+)"), location:match("[?&]state=(%d+)")
  if code and number then
    local form = "grant_type=authorization_code&redirect_uri=" .. redirect_uri .. "&code=" .. code
    table.insert(redemptions, wrk.format("POST", token_path, token_headers[tonumber(number)], form))
  else
    tally(status == 200 and body:find('"id_token"', 1, true))
  end
end
