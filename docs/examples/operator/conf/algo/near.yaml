defaults: [decoded]
name: near
mutation: {_target_: near.mutate, power: 3}
